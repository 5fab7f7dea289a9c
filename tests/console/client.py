"""Talks to the console's server as its page does."""

import http.client
import json
import re
from contextlib import closing
from urllib.parse import urlsplit

from harness import wait_for


class Client:
    def __init__(self, program, words):
        url = urlsplit(re.search(r"http\S+", wait_for(lambda: program.said(words))[0])[0])
        self.address, self.host, self.token = (url.hostname, url.port), url.netloc, url.fragment
        self.own = {"Origin": f"http://{self.host}", "Authorization": f"Bearer {self.token}"}

    def ask(self, path, body=None, **headers):
        """Returns the response, and its first line."""
        headers = {name: value for name, value in (self.own | headers).items() if value is not None}
        with closing(http.client.HTTPConnection(*self.address, timeout=20)) as connection:
            connection.request("POST" if body else "GET", path, body, headers)
            with connection.getresponse() as response:
                return response, response.readline()

    def status(self, path, body=None, **headers):
        return self.ask(path, body, **headers)[0].status

    def order(self, *order):
        return json.loads(self.ask("/orders", json.dumps([order]))[1])[0]

    def update(self):
        return json.loads(self.ask("/updates")[1])

    def shown(self, id):
        return self.update()["values"][id][1]
