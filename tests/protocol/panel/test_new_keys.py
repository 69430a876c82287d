"""An alarm in the middle of a change of keys."""

from panel_site import ALL, SITE, Home


def test_a_break_in_at_an_agent_with_its_old_key_reaches_those_with_new_ones(tmp_path):
    home = Home(tmp_path)
    home.arm("home")
    folders = home.provision(SITE, new_keys=True)
    for name in sorted(ALL - {"b"}):
        home.world.install(name, folders[name])
    home.pulse("window")
    home.world.install("b", folders["b"])
    home.wait(7)
    assert home.sounding() == ALL
