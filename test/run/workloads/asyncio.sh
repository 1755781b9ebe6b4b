# An asyncio echo server, and ten clients in another process.
set -e
python3 - <<'END' &
import asyncio, pathlib

async def echo(reader, writer):
    while data := await reader.read(65536):
        writer.write(data)
        await writer.drain()
    writer.close()

async def main():
    server = await asyncio.start_server(echo, '127.0.0.1', 7000)
    pathlib.Path('ready').touch()
    await server.serve_forever()

asyncio.run(main())
END
until [ -e ready ]; do kill -0 $!; sleep 0.05; done
python3 - <<'END'
import asyncio, os

async def client():
    reader, writer = await asyncio.open_connection('127.0.0.1', 7000)
    data = os.urandom(500_000)
    writer.write(data)
    writer.write_eof()
    return await reader.read() == data

async def main():
    print(sum(await asyncio.gather(*(client() for _ in range(10)))), 'intact')

asyncio.run(main())
END
kill $!
