"""A van's configuration for tests that run its commands."""


def write_config(folder, reader="absent-reader", gps="absent-gps", depot=None, door_open=False):
    # A mock pin stays at its pull-up, so the polarity decides whether the door reads open.
    text = f"""
van = "van07"
state_dir = "state"
reader.port = "{folder / reader}"
gps.port = "{folder / gps}"
door = [{{name = "rear", pin = 17, open_when = "{"high" if door_open else "low"}"}}]
lights = {{red_pin = 23, green_pin = 24}}
rules.fault_after_s = 0
"""
    if depot is not None:
        text += f"""
[depot]
host = "{depot.host}"
port = {depot.port}
user = "{depot.user}"
password = "{depot.password}"
tls = {str(depot.tls).lower()}
plans_dir = "{depot.plans_dir}"
logs_dir = "{depot.logs_dir}"
{f'ca_file = "{depot.ca_file}"' if depot.ca_file else ""}
"""
    (folder / "van.toml").write_text(text)
    return folder / "van.toml"
