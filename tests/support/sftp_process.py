"""The distributor's SFTP server as a process that can be killed: ROOT PORT."""

import asyncio
import sys
from pathlib import Path

from portal.demo import sftp_server


async def main(root, port, password):
    await sftp_server.listen(root, port, key=sftp_server.host_key(root / "key"), password=password)
    print("listening", flush=True)
    await asyncio.Event().wait()


asyncio.run(main(Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3]))
