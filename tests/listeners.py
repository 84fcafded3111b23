"""An SMTP server and a webhook on loopback, which keep what they are sent."""

import email
import email.policy
import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

from aiosmtpd.controller import Controller

from tests.servers import Heard, free_port


class Inbox(Heard):
    """Each item has a `title` and a `message`."""

    def lines(self, words):
        return [line for each in self[:] for line in each["message"].splitlines() if words in line]

    def hear(self, words):
        self.wait_for(lambda: self.lines(words))


class Mailbox(Inbox):
    """It is down until it is entered."""

    def __init__(self):
        super().__init__()
        self.port = free_port()
        self.url = f"mailto://127.0.0.1:{self.port}?from=bench@example.org&to=lab@example.org"

    def __enter__(self):
        self._server = Controller(
            self, "127.0.0.1", self.port, server_hostname="localhost", ready_timeout=60
        )
        self._server.start()
        return self

    def __exit__(self, *_):
        self._server.stop()

    async def handle_DATA(self, server, session, envelope):
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        text = mail.get_body(("plain",)).get_content()
        self.add({"title": mail["Subject"], "message": text, "mail": mail, "to": envelope.rcpt_tos})
        return "250 OK"


@contextmanager
def webhook():
    heard = Inbox()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            self.send_response(200)
            self.end_headers()
            heard.add(body | {"path": self.path})

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        heard.url = f"json://127.0.0.1:{server.server_port}"
        thread = threading.Thread(target=server.serve_forever, args=[0.05])
        thread.start()
        try:
            yield heard
        finally:
            server.shutdown()
            thread.join()
