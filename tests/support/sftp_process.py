"""The distributor's SFTP server as a process that can be killed: ROOT PORT PASSWORD [HABIT]."""

import asyncio
import sys
import warnings
from pathlib import Path


async def main(root, port, password, habit="Plain"):
    warnings.filterwarnings("ignore", "DSA is deprecated")
    from portal.demo import sftp_server
    from tests.support import habits

    key = sftp_server.host_key(root / "key")
    await habits.listen(root, port, key=key, password=password, habit=habits.BY_NAME[habit])
    print("listening", flush=True)
    await asyncio.Event().wait()


asyncio.run(main(Path(sys.argv[1]), int(sys.argv[2]), *sys.argv[3:]))
