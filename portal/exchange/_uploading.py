"""Putting one file on a distributor's server, once, whatever that server's habits."""

import posixpath
from contextlib import suppress
from datetime import timedelta
from enum import Enum, auto

from django.utils import timezone

from portal.exchange.leases import Lease
from portal.exchange.models import Channel
from portal.exchange.outbox import Shipment
from portal.exchange.sftp import FileFault, Server, _Forbidden, _Missing
from portal.supplies.models import Distributor

Method = Distributor.UploadMethod
Habit = Channel.Habit
# After this long, a temporary file that is gone may have been swept away by the server, and not renamed.
_TRUSTED_FOR = timedelta(hours=1)


class Ending(Enum):
    """What became of a file that was whole under its temporary name."""

    RENAMED = auto()
    # The server took it as it was.
    TAKEN = auto()


def temporary_name(name: str) -> str:
    return f".{name}.part"


class Uploader:
    """It uses a temporary name, so that nobody reads half a file, until the server shows that it cannot."""

    def __init__(self, server: Server, lease: Lease) -> None:
        self.server = server
        self.lease = lease
        self.distributor = server.distributor
        self.channel = lease.row.get()

    def path(self, name: str) -> str:
        return posixpath.join(self.distributor.outgoing_folder, name)

    @property
    def writes_directly(self) -> bool:
        if self.distributor.upload_method == Method.AUTOMATIC:
            return bool(self.channel._habit_of(self.distributor))
        return self.distributor.upload_method == Method.DIRECT

    @property
    def interrupted_name(self) -> str:
        """The last file that an earlier round uploaded whole, if that was lately."""
        uploaded_at = self.channel.uploaded_at
        is_recent = uploaded_at and timezone.now() - uploaded_at < _TRUSTED_FOR
        return self.channel.uploaded_name if is_recent else ""

    def has_arrived(self, shipment: Shipment) -> bool:
        """Whether an earlier attempt got through and died before it could say so."""
        if self._is_whole_on_server(shipment):
            return True
        is_urgent = any(message.urgent for message in shipment.messages)
        if (
            shipment.name != self.interrupted_name or is_urgent
        ):  # a home without power gets no benefit of doubt
            return False
        try:
            self._rename(shipment)
        except FileFault:
            return False
        return True

    def upload(self, shipment: Shipment) -> Ending | None:
        """Raises unless the distributor has it. Returns None if it went straight under its final name."""
        if self.writes_directly:
            self.server.upload(self.path(shipment.name), shipment.content)
            return None
        habit = Habit.FORBIDS_OUR_NAMES
        writes_before = self.server._writes
        try:
            self._upload_temporary(shipment)
            habit = Habit.FORBIDS_RENAMING
            ending = self._rename(shipment)
        except FileFault as refusal:
            broke_midway = habit == Habit.FORBIDS_OUR_NAMES and self.server._writes > writes_before
            is_passing = broke_midway and not isinstance(refusal, _Forbidden)  # such as a full disk
            if is_passing or self.distributor.upload_method == Method.RENAME:
                raise
            self.server.upload(self.path(shipment.name), shipment.content)
            self._learn(habit)
            return None
        if ending == Ending.TAKEN:
            self._learn(Habit.TAKES_AT_ONCE)
        return ending

    def _upload_temporary(self, shipment: Shipment) -> None:
        temporary = self.path(temporary_name(shipment.name))
        writes_before = self.server._writes
        try:
            self.server.upload(temporary, shipment.content)
        except FileFault:
            if self.server._writes > writes_before:
                with suppress(FileFault):
                    self.server.remove(temporary)
            raise
        self._note_uploaded(shipment.name)

    def _note_uploaded(self, name: str) -> None:
        self.channel.uploaded_name = name
        self.channel.uploaded_at = timezone.now()
        self.lease.row.update(uploaded_name=name, uploaded_at=self.channel.uploaded_at)

    def _rename(self, shipment: Shipment) -> Ending:
        """Raises if the server refused, once the temporary file is out of the way."""
        temporary = self.path(temporary_name(shipment.name))
        try:
            self.server.rename(temporary, self.path(shipment.name))
        except FileFault as refusal:
            if self._is_whole_on_server(shipment):  # as after a restored backup
                with suppress(FileFault):
                    self.server.remove(temporary)
                return Ending.RENAMED
            if isinstance(refusal, _Missing) and not self.server.stamp(temporary):
                return Ending.TAKEN
            # From here it may be gone by our own hand, which must not pass for a delivery after a crash.
            self._note_uploaded("")
            if self._take_back(temporary):
                raise
            return Ending.TAKEN
        return Ending.RENAMED

    def _take_back(self, temporary: str) -> bool:
        """False if the server has already taken it."""
        try:
            self.server.remove(temporary)
        except _Missing:
            return False
        except FileFault:
            if self.server._lacks(temporary):
                return False
            with suppress(FileFault):  # it must stay, so at least it will hold no message
                self.server.upload(temporary, b"")
        return True

    def _is_whole_on_server(self, shipment: Shipment) -> bool:
        size, _modified = self.server.stamp(self.path(shipment.name)) or (None, None)
        return size == len(shipment.content)

    def _learn(self, habit: str) -> None:
        self.channel.habit = habit
        self.channel.habit_place = Channel._place_of(self.distributor)
        self.lease.row.update(habit=habit, habit_place=self.channel.habit_place)
