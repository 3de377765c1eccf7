"""What a trainee can ask of the practice distributor."""

import io
import zipfile

from portal.demo import practice, scripts
from portal.exchange.archives import Archive
from portal.phrases import Problem, phrase
from portal.supplies.models import Distributor, SupplyPoint
from portal.supplies.rulebook import Rulebook


class NoSupplyLeft(Problem):
    """We have no active supply point with an SFTP distributor in the scene's sector."""


def stage(scene: scripts.Scene, *, rules: Rulebook) -> SupplyPoint:
    """Have it start a scene, if possible on a supply point with no open case. Returns the one chosen."""
    ours = SupplyPoint.objects.filter(
        sector=scene.sector, status="active", distributor__channel=Distributor.Channel.SFTP
    )
    idle = ours.exclude(cases__is_open=True)
    # On one that has been through the same before, the scene could ask for what is already in force.
    untouched = idle.exclude(cases__process=scene.process)
    supply = untouched.order_by("?").first() or idle.order_by("?").first() or ours.first()
    if not supply:
        raise NoSupplyLeft(phrase("No supply point is left for this. Import some."))
    letters = practice.staged(scene, supply, retailer=rules.retailer.code_for(scene.sector), now=rules.now)
    practice.Practice().post(supply.cups20, letters, rules.now)
    return supply


def answer_zip(content: bytes, *, rules: Rulebook) -> bytes:
    """Play a distributor's web portal: a zip of requests in, a zip of all their answers out."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as answers:
        for _position, _name, member in Archive(content, depth=0).read(0):
            if not isinstance(member, bytes):
                raise Problem(member)
            for _thread, letters in practice.Practice().hear(member, rules.now):
                for letter in letters:
                    answers.writestr(*letter.written(rules.now))
    return buffer.getvalue()
