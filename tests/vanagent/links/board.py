"""A hand-driven van whose core sits on a real journal, with the daemon's links to phones and the office."""

import time
from contextlib import suppress

from tests.vanagent.van import START, Van
from tests.vanagent.vans_files import write_config
from vanagent._config import read_config
from vanagent._core.inputs import Boot
from vanagent._daemon.agent import Agent
from vanagent._daemon.links import Links
from vanagent._log.signing import VanKey

HOST = "127.0.0.1"


def wait_for(condition, meanwhile=lambda: None):
    deadline_s = time.monotonic() + 60
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "it never happened"
        meanwhile()
        time.sleep(0.01)
    return result


class Board(Van):
    """It is its own daemon's clock."""

    def __init__(self, folder, tables, van="van07", **options):
        self.config_path = write_config(folder)
        self.config_path.write_text(self.config_path.read_text().replace('"van07"', f'"{van}"') + tables)
        self.config = read_config(self.config_path)
        self.config.state_dir.mkdir(exist_ok=True)
        self.key = VanKey(self.config.state_dir).public
        self.t = 0.0
        self.entries = []
        self._boot()
        super().__init__(core=self.core, **options)

    def monotonic_s(self):
        return self.t

    def utc_s(self):
        return START.timestamp() + self.t

    def tell(self, observation):
        if not isinstance(observation, Boot):
            self.agent.observe(observation)
            self.step()

    def step(self):
        self.links.take_requests()
        self.links.show()
        self.agent.commit_if_due()
        self.links.send()

    def until(self, condition):
        """The van stands as it is meanwhile, and its clock runs."""
        tick_s = time.monotonic()

        def meanwhile():
            nonlocal tick_s
            if time.monotonic() > tick_s:
                tick_s = time.monotonic() + 0.1
                self.wait(0.5)
            self.step()

        return wait_for(condition, meanwhile)

    def cut_power(self):
        """What was not committed is lost."""
        self.close()
        self._boot()

    def close(self):
        with suppress(RuntimeError):
            self.links.close()
        self.agent.keeper.journal.close()

    def _boot(self):
        self.agent = Agent(self.config, self, self._committed)
        self.core = self.agent.core
        self.links = Links(self.config, self.agent, self.agent.observe, lambda: None)

    def _committed(self, entries):
        self.entries += entries
        self.events += entries
        self.links.committed()
