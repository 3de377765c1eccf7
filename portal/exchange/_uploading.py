"""Putting one file on a distributor's server, once, whatever that server's habits."""

import posixpath
from contextlib import suppress
from datetime import timedelta
from enum import Enum, auto

from django.utils import timezone

from portal.exchange.leases import Lease
from portal.exchange.models import Channel
from portal.exchange.outbox import Shipment
from portal.exchange.sftp import FileFault, Server, _Forbidden, _GoneAtClose, _Missing, _NotClosed
from portal.phrases import Phrase, phrase
from portal.supplies.models import Distributor

Method = Distributor.UploadMethod
Habit = Channel.Habit
# After this long, a temporary file that is gone may have been swept away by the server, and not renamed.
_TRUSTED_FOR = timedelta(hours=1)
_VANISHED = phrase(
    "The server gave an error on closing our file, which is no longer there. It may have taken it."
)


class Ending(Enum):
    """How the distributor came to have a file."""

    ARRIVED = auto()
    # The server took it under its temporary name.
    TAKEN = auto()
    # An earlier round was cut short at its rename, and its temporary file is gone.
    PRESUMED = auto()


class _InTheWay(FileFault):
    """The server refused something that only a temporary name calls for."""

    def __init__(self, cause: Phrase, habit: str) -> None:
        super().__init__(cause)
        self.habit = habit


def temporary_name(name: str) -> str:
    return f".{name}.part"


class Uploader:
    """It uses a temporary name, so that nobody reads half a file, until the server shows that it cannot."""

    def __init__(self, server: Server, lease: Lease) -> None:
        self.server = server
        self.lease = lease
        self.distributor = server.distributor
        self.channel = lease.row.get()
        # Whether a file that we were writing could be seen. A blind drop box says that none is there.
        self.shows_our_files: bool | None = None

    def path(self, name: str) -> str:
        return posixpath.join(self.distributor.outgoing_folder, name)

    @property
    def writes_directly(self) -> bool:
        if self.distributor.upload_method == Method.AUTOMATIC:
            return bool(self.channel._habit_of(self.distributor))
        return self.distributor.upload_method == Method.DIRECT

    @property
    def last_written(self) -> str:
        """The name under which a file was last written and closed, if that was lately and in this folder."""
        uploaded_at = self.channel.uploaded_at
        is_recent = uploaded_at and timezone.now() - uploaded_at < _TRUSTED_FOR
        place, _slash, name = self.channel.uploaded_path.rpartition("/")
        return name if is_recent and place == Channel._place_of(self.distributor) else ""

    def only_needs_renaming(self, shipment: Shipment) -> bool:
        """For a home without power nothing is presumed, so an urgent one is written again."""
        is_urgent = any(message.urgent for message in shipment.messages)
        return self.last_written == temporary_name(shipment.name) and not is_urgent

    def has_arrived(self, shipment: Shipment) -> bool:
        """Whether an earlier attempt got through, and died before it could say so."""
        return self.last_written == shipment.name or self.is_on_server(shipment)

    def is_on_server(self, shipment: Shipment) -> bool:
        size, _modified = self.server.stamp(self.path(shipment.name)) or (None, None)
        return size == len(shipment.content)

    def upload(self, shipment: Shipment) -> Ending:
        """Raises unless the distributor has it."""
        if self.only_needs_renaming(shipment):
            with suppress(FileFault):
                return Ending.PRESUMED if self._rename(shipment) == Ending.TAKEN else Ending.ARRIVED
        if self.writes_directly:
            return self._upload_directly(shipment)
        is_automatic = self.distributor.upload_method == Method.AUTOMATIC
        if is_automatic and any(message.last_error == _VANISHED for message in shipment.messages):
            return self._upload_directly(shipment, learning=Habit.FORBIDS_OUR_NAMES)
        try:
            ending = self._upload_and_rename(shipment)
        except _InTheWay as refusal:
            if not is_automatic:
                raise
            return self._upload_directly(shipment, learning=refusal.habit)
        if ending == Ending.TAKEN:
            self._learn(Habit.TAKES_AT_ONCE)
        return ending

    def _upload_directly(self, shipment: Shipment, *, learning: str = "") -> Ending:
        """What is learnt is kept only if this works: the folder itself may be what is wrong."""
        with suppress(_GoneAtClose):
            self._write(self.path(shipment.name), shipment.content)
        # At once, since confirming takes long enough for a crash to fall into it.
        self._note_uploaded(shipment.name)
        if learning:
            self._learn(learning)
        return Ending.ARRIVED

    def _upload_and_rename(self, shipment: Shipment) -> Ending:
        temporary = self.path(temporary_name(shipment.name))
        writes_before = self.server._writes
        try:
            self._write(temporary, shipment.content)
        except _GoneAtClose:
            return Ending.TAKEN
        except FileFault as refusal:
            was_begun = self.server._writes > writes_before
            is_removed = was_begun and self._remove(temporary, is_whole=isinstance(refusal, _NotClosed))
            if isinstance(refusal, _NotClosed) and not is_removed:
                raise FileFault(_VANISHED) from refusal
            if was_begun and not isinstance(refusal, _Forbidden | _NotClosed):  # such as a full disk
                raise
            raise _InTheWay(refusal.cause, Habit.FORBIDS_OUR_NAMES) from refusal
        self._note_uploaded(temporary_name(shipment.name))
        return self._rename(shipment)

    def _write(self, path: str, content: bytes) -> None:
        """Where overwriting is forbidden, what an earlier attempt left is deleted first."""

        def look() -> None:
            if self.shows_our_files is None and not self.writes_directly:
                self.shows_our_files = bool(self.server.stamp(path))

        writes_before = self.server._writes
        try:
            self.server._write(path, content, before_closing=look)
        except FileFault as refusal:
            if self.server._writes > writes_before or not self.server.stamp(path):
                raise
            if not self._remove(path, is_whole=False):
                cause = phrase(
                    "An unfinished copy, %(path)s, is on the server and cannot be replaced. Ask the "
                    "distributor to delete it.",
                    path=path,
                )
                raise FileFault(cause) from refusal
            self.server._write(path, content, before_closing=look)

    def _remove(self, path: str, *, is_whole: bool) -> bool:
        try:
            self.server.remove(path)
        except FileFault:
            return False
        self.server._copies -= is_whole
        return True

    def _note_uploaded(self, name: str) -> None:
        self.channel.uploaded_path = f"{Channel._place_of(self.distributor)}/{name}"
        self.channel.uploaded_at = timezone.now()
        self.lease.row.update(uploaded_path=self.channel.uploaded_path, uploaded_at=self.channel.uploaded_at)

    def _rename(self, shipment: Shipment) -> Ending:
        """Raises if the server refused, once the temporary file is out of the way."""
        temporary = self.path(temporary_name(shipment.name))
        try:
            self.server.rename(temporary, self.path(shipment.name))
        except FileFault as refusal:
            if self.is_on_server(shipment):  # as after a restored backup
                self._remove(temporary, is_whole=True)
                return Ending.ARRIVED
            if isinstance(refusal, _Missing) and not self.server.stamp(temporary):
                return Ending.TAKEN
            # From here it may be gone by our own hand, which must not pass for a delivery after a crash.
            self._note_uploaded("")
            if self._was_taken(temporary):
                return Ending.TAKEN
            raise _InTheWay(refusal.cause, Habit.FORBIDS_RENAMING) from refusal
        return Ending.ARRIVED

    def _was_taken(self, temporary: str) -> bool:
        """If not, it is deleted or emptied, where the server allows that."""
        try:
            self.server.remove(temporary)
        except _Missing:
            return True
        except FileFault:
            if not self.server.stamp(temporary):
                return bool(self.shows_our_files)
            try:
                self.server.upload(temporary, b"")
            except FileFault:
                return False
        self.server._copies -= 1
        return False

    def _learn(self, habit: str) -> None:
        self.channel.habit = habit
        self.channel.habit_place = Channel._place_of(self.distributor)
        self.lease.row.update(habit=habit, habit_place=self.channel.habit_place)
