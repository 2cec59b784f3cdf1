"""python3-hl7's MLLP server on loopback. Prints a JSON line when it listens, and one for each message."""

import asyncio
import json
import sys

from hl7.mllp import start_hl7_server


async def serve(reader, writer):
    try:
        while True:
            message = await reader.readmessage()
            control_id = message["MSH.F10"]
            seen = {"controlId": control_id, "familyName": message["PID.F5.R1.C1"], "report": message["OBX.F5"]}
            print(json.dumps(seen), flush=True)
            writer.writemessage(message.create_ack("AE" if control_id.startswith("BAD") else "AA"))
            await writer.drain()
    except asyncio.IncompleteReadError:
        writer.close()


async def main(port):
    async with await start_hl7_server(serve, "127.0.0.1", port, encoding="utf-8", limit=2**20) as server:
        print(json.dumps("listening"), flush=True)
        await server.serve_forever()


asyncio.run(main(int(sys.argv[1])))
