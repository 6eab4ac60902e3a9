"""A visitor without a browser: it loads the page, and speaks Bokeh's websocket protocol as the page's scripts do."""

import asyncio
import base64
import gzip
import html
import json
import re
import time
from itertools import count
from urllib.parse import urlsplit

from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect

from dashboard.framework.uploads import PIECE_BYTES

PATIENCE_S = 240
_QUIET_S = 0.15


def _encoded(value):
    if isinstance(value, bytes):
        return {"type": "bytes", "data": base64.b64encode(gzip.compress(value, 1)).decode()}
    if isinstance(value, dict) and list(value) != ["id"]:
        return {"type": "map", "entries": [[key, _encoded(item)] for key, item in value.items()]}
    return value


class Client:
    """`models` holds the attributes of each model that the server has sent, and `figures` counts figure messages."""

    def __init__(self, *, cookie="", ca_certs=None):
        self.models = {}
        self.figures = 0
        self.is_closed = False
        self._request = {"headers": {"Cookie": cookie} if cookie else {}, "ca_certs": ca_certs}
        self._numbers = count()
        self._replies = {}
        self._drawn = set()
        self._changed = 0.0

    async def open(self, url):
        """Returns the seconds until the page was complete."""
        began = time.monotonic()
        patience = {"connect_timeout": PATIENCE_S, "request_timeout": PATIENCE_S}
        http = AsyncHTTPClient(force_instance=True)
        try:
            page = await http.fetch(url, **self._request, **patience)
        finally:
            http.close()
        token = re.search(r'"token":\s*"([^"]+)"', page.body.decode())[1]
        parts = urlsplit(url)
        address = f"{parts.scheme.replace('http', 'ws')}://{parts.netloc}{parts.path.rstrip('/')}/ws"
        headers = self._request["headers"] | {"Origin": f"{parts.scheme}://{parts.netloc}"}
        request = HTTPRequest(address, **self._request | {"headers": headers}, **patience)
        self._socket = await websocket_connect(request, subprotocols=["bokeh", token], max_message_size=2**28)
        await self._receive()  # ACK
        self._reader = asyncio.create_task(self._read())
        await self._ask("PULL-DOC-REQ", {})
        await self._event("document_ready")
        await self.settle()
        return self._changed - began

    async def close(self):
        self._socket.close()
        await self._reader

    def having(self, *names, **values):
        """The ids of the models with these attributes."""
        return [
            key
            for key, model in self.models.items()
            if all(name in model for name in names) and all(model.get(name) == values[name] for name in values)
        ]

    @property
    def status(self):
        return self.models[self.having("busy", "stage")[0]]

    @property
    def text(self):
        """All the text that the models hold."""
        values = (value for model in self.models.values() for value in model.values())
        return html.unescape(" ".join(value for value in values if isinstance(value, str)))

    def component(self, *names, **values):
        """The newest component whose parameters match, or None."""
        found = self.having(*names, **values)
        return next((key for key, model in reversed(self.models.items()) if _id(model.get("data")) in found), None)

    async def press(self, label):
        """Returns the seconds until the page was complete again."""
        began = time.monotonic()
        button = self.component(label=label)
        assert button, f"There is no button {label!r}."
        await self._event("dom_event", model={"id": button}, node="click", data={})
        await self.settle()
        assert self._changed > began, f"{label!r} changed nothing."
        return self._changed - began

    async def tell(self, component, message):
        await self._event("data_event", model={"id": component}, data=message)

    async def upload(self, name, content, *, label="Upload"):
        button = self.component("multiple", "filled", label=label)
        assert button, f"There is no upload button {label!r}."
        await self.tell(button, {"batch": 1, "files": [[name, len(content)]]})
        for start in range(0, len(content), PIECE_BYTES):
            await self.tell(button, {"batch": 1, "piece": content[start : start + PIECE_BYTES]})
        await self.settle()

    async def settle(self):
        """Draws each new card, and waits until the server is idle and has had nothing more to say."""
        deadline = time.monotonic() + PATIENCE_S
        while True:
            assert time.monotonic() < deadline, "The page stays busy."
            assert not self.is_closed, "The server closed the connection."
            for key in set(self.having(draws=True)) - self._drawn:
                self._drawn.add(key)
                await self.tell(next(iter(self.having(data={"id": key}))), {"kind": "ready"})
            seen = self._changed
            await asyncio.sleep(_QUIET_S)
            # A loaded server is also silent, but it cannot answer five times without running what it has scheduled.
            for _ in range(0 if self.status["busy"] else 5):
                await self._ask("SERVER-INFO-REQ", {})
            if seen == self._changed and not self.status["busy"]:
                return

    async def _event(self, name, **values):
        event = {"type": "event", "name": name, "values": _encoded(values)}
        await self._ask(
            "PATCH-DOC", {"events": [{"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}]}
        )

    async def _ask(self, kind, content):
        number = str(next(self._numbers))
        self._replies[number] = reply = asyncio.get_running_loop().create_future()
        for part in ({"msgid": number, "msgtype": kind}, {}, content):
            await self._socket.write_message(json.dumps(part))
        assert await asyncio.wait_for(reply, PATIENCE_S) not in ("ERROR", "closed"), f"{kind} failed."

    async def _receive(self):
        async def part():
            if (frame := await self._socket.read_message()) is None:
                raise ConnectionError
            return frame

        header, _, content = [json.loads(await part()) for _ in range(3)]
        buffers = [await part() for _ in range(2 * header.get("num_buffers", 0))][1::2]
        return header, content, buffers

    async def _read(self):
        try:
            while True:
                header, content, buffers = await self._receive()
                self._take(content, buffers)
                if reply := self._replies.pop(header.get("reqid"), None):
                    reply.set_result(header["msgtype"])
        except ConnectionError:
            self.is_closed = True
            for reply in self._replies.values():
                reply.set_result("closed")

    def _take(self, content, buffers):
        if "doc" in content:
            self._defaults = {
                kind["name"]: {item["name"]: item.get("default") for item in kind.get("properties", ())}
                for kind in content["doc"].get("defs", ())
            }
            self._note(content["doc"]["roots"])
        for event in content.get("events", ()):
            self._changed = time.monotonic()
            if event["kind"] == "ModelChanged":
                self.models.setdefault(event["model"]["id"], {})[event["attr"]] = self._note(event["new"])
        self.figures += sum(b'"figure"' in buffer[:200] for buffer in buffers)

    def _note(self, value):
        """`value` with references in place of the models in it, which go to `models`."""
        if isinstance(value, list):
            return [self._note(item) for item in value]
        if not isinstance(value, dict):
            return value
        if value.get("type") == "object" and "id" in value:
            self.models[value["id"]] = self._defaults.get(value["name"], {}) | self._note(value.get("attributes", {}))
            return {"id": value["id"]}
        return {key: self._note(item) for key, item in value.items()}


def _id(reference):
    return reference.get("id") if isinstance(reference, dict) else None
