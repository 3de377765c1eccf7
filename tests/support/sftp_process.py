"""The distributor's SFTP server as a process that can be killed: ROOT PORT PASSWORD [HABIT]."""

import asyncio
import sys
from pathlib import Path

from portal.demo import sftp_server
from tests.support import habits


async def main(root, port, password, habit="Plain"):
    key = sftp_server.host_key(root / "key")
    await habits.listen(root, port, key=key, password=password, habit=habits.BY_NAME[habit])
    print("listening", flush=True)
    await asyncio.Event().wait()


asyncio.run(main(Path(sys.argv[1]), int(sys.argv[2]), *sys.argv[3:]))
