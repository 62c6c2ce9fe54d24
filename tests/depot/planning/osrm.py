"""A stand-in for osrm-routed's table service, with its size limit and its answers' shapes."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

from tests.vanagent.links.board import HOST


def seconds(origin, end):
    """Northward takes twice as long."""
    (from_lon, from_lat), (lon, lat) = origin, end
    return round(10_000 * (abs(lon - from_lon) + abs(lat - from_lat) * (2 if lat > from_lat else 1)), 1)


class Osrm:
    def __init__(self, max_table_size=100):
        self.max_table_size, self.islands, self.off_road, self.answer = max_table_size, set(), set(), None
        osrm = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                status, body = osrm.answer or osrm._table(urlsplit(self.path))
                self.send_response(status)
                self.end_headers()
                self.wfile.write(json.dumps(body).encode())

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer((HOST, 0), Handler)
        self.url = f"http://{HOST}:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self._server.shutdown()
        self._server.server_close()

    def _table(self, url):
        service, _, places = url.path.rpartition("/")
        assert service == "/table/v1/driving"
        points = [tuple(map(float, pair.split(","))) for pair in places.split(";")]
        query = parse_qs(url.query)
        origins, ends = (
            [points[int(at)] for at in query[side][0].split(";")] for side in ("sources", "destinations")
        )
        if len(points) < 2:
            return 400, {
                "code": "InvalidOptions",
                "message": "Number of coordinates needs to be at least two.",
            }
        if len(origins) * len(ends) > self.max_table_size**2:
            return 400, {"code": "TooBig", "message": "Too many table coordinates"}
        durations = [
            [None if a != b and self.islands & {a, b} else seconds(a, b) for b in ends] for a in origins
        ]
        sources, destinations = (
            [{"distance": 9000 if point in self.off_road else 4} for point in side]
            for side in (origins, ends)
        )
        return 200, {"code": "Ok", "durations": durations, "sources": sources, "destinations": destinations}
