"""A request with an Idempotency-Key is done once, and gives its first answer again when it is repeated."""

import hashlib
import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db import transaction
from django.utils.translation import gettext as _
from rest_framework import status
from rest_framework.renderers import JSONRenderer
from rest_framework.request import Request
from rest_framework.response import Response

from portal.api._errors import bad_field
from portal.api.models import StoredAnswer, Token

HEADER = "Idempotency-Key"
REPLAYED = "Idempotent-Replayed"
KEPT = timedelta(days=7)
PATTERN = r"^[ -~]{1,255}$"


@dataclass(frozen=True)
class Attempt:
    """One request that has a key."""

    user_id: int
    key: str
    fingerprint: str
    now: datetime

    @classmethod
    def of(cls, request: Request, content: object, now: datetime) -> "Attempt | None":
        """`content` is whatever JSON stands for the request's body. None if it has no key."""
        key = request.headers.get(HEADER)
        if key is None:
            return None
        if not re.fullmatch(PATTERN, key):
            raise bad_field(HEADER, _("Give between 1 and 255 ASCII characters."))
        assert isinstance(request.auth, Token)
        asked = json.dumps([request.path, content], sort_keys=True)
        return cls(request.auth.user_id, key, hashlib.sha256(asked.encode()).hexdigest(), now)

    @transaction.atomic
    def once(self, work: Callable[[], Response]) -> Response:
        """The work and its answer are committed together. A twin that comes meanwhile waits for them."""
        StoredAnswer.objects.filter(
            user_id=self.user_id, key=self.key, created_at__lt=self.now - KEPT
        ).delete()
        stored, is_first = StoredAnswer.objects.get_or_create(
            user_id=self.user_id,
            key=self.key,
            defaults={"fingerprint": self.fingerprint, "created_at": self.now},
        )
        if not is_first:
            return self._again(stored)
        response = work()
        stored.status = response.status_code
        stored.location = response.get("Location", "")
        stored.body = JSONRenderer().render(response.data).decode()
        stored.save()
        return response

    def once_without_locking(self, work: Callable[[], Response]) -> Response:
        """For work that is too long for one transaction, and harmless to do twice."""
        fresh = StoredAnswer.objects.filter(
            user_id=self.user_id, key=self.key, created_at__gte=self.now - KEPT
        )
        if stored := fresh.first():
            return self._again(stored)
        response = work()
        return self.once(lambda: response)

    def _again(self, stored: StoredAnswer) -> Response:
        if stored.fingerprint != self.fingerprint:
            cause = _("This key was already used for a different request.")
            raise bad_field(HEADER, cause, code=status.HTTP_422_UNPROCESSABLE_ENTITY)
        response = Response(json.loads(stored.body), status=stored.status, headers={REPLAYED: "true"})
        if stored.location:
            response["Location"] = stored.location
        return response


def forget_old_answers(now: datetime) -> None:
    old = StoredAnswer.objects.filter(created_at__lt=now - KEPT)
    if old.exists():
        old.delete()
