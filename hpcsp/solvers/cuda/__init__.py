"""The solvers behind `--device cuda`. Only such a run imports them; `solvers.devices` is the way in."""
