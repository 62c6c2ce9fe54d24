"""The real office service, on loopback, as the depot of simulated vans. It needs the extra `depot`."""

import json
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from http import HTTPStatus
from http.client import HTTPConnection
from pathlib import Path
from typing import Any

from depot._service import Service
from depot._settings import FILE_NAME, read_settings
from depot._users import new_token
from depot._vans import enrol
from vanagent._errors import InputError
from vanagent._log.signing import KEY_FILE_NAME
from vanagent._plan.model import Plan


@contextmanager
def serving(folder: Path, plan: Plan) -> Iterator[Service]:
    folder.mkdir(0o700, parents=True)
    zone = getattr(plan.timezone, "key", None)
    (folder / FILE_NAME).write_text(f'timezone = "{zone}"\n' if zone else "")
    with closing(Service(read_settings(folder, web_port=0))) as service:
        yield service


@dataclass
class Enrolled:
    """One van's side of the service. With its modem, the van is always in reach."""

    plans: Path
    logs: Path
    table: str
    web_port: int
    token: str

    @classmethod
    def at(cls, service: Service, van: str, folder: Path) -> "Enrolled":
        """Installs the van's files in its `folder`, as a technician would."""
        office = service.office
        files = enrol(office, van)
        (folder / "state").mkdir(parents=True, exist_ok=True)
        (folder / "state" / KEY_FILE_NAME).write_bytes(files[KEY_FILE_NAME])
        (folder / "depot-ca.pem").write_bytes(files["depot-ca.pem"])
        table = "[depot]" + files["vanagent.toml"].decode().partition("[depot]")[2]
        token = new_token(office, van, "manager", "vansim")
        return cls(
            office.folder("ftp", van, "plans"),
            office.folder("ftp", van, "logs"),
            table,
            office.settings.web.port,
            token,
        )

    def publish(self, plan: Plan, path: Path) -> None:
        self.post("plans", plan.document)

    def post(self, path: str, body: bytes | dict[str, Any]) -> Any:
        kind, content = ("xml", body) if isinstance(body, bytes) else ("json", json.dumps(body).encode())
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": f"application/{kind}"}
        with closing(HTTPConnection("127.0.0.1", self.web_port, timeout=60)) as api:
            api.request("POST", f"/api/v1/{path}", content, headers)
            answer = api.getresponse()
            if answer.status >= HTTPStatus.BAD_REQUEST:
                raise InputError(f"the office refused the scenario's {path}: {json.load(answer)['detail']}")
            return json.load(answer)

    def set_reachable(self, is_reachable: bool) -> None:
        pass
