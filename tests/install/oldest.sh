#!/bin/sh
# Runs the tests in build/oldest, with each dependency at the lower bound that pyproject.toml gives.
set -eu
cd "$(dirname "$0")/../.."
env="$PWD/build/oldest"
rm -rf "$env"
/usr/bin/python3 -m venv --system-site-packages "$env"
/usr/bin/python3 - >"$env/bounds.txt" <<'END'
import pathlib, tomllib
project = tomllib.loads(pathlib.Path("pyproject.toml").read_text())["project"]
for needed in project["dependencies"]:
    name, semicolon, marker = needed.partition(";")
    print(name.replace(">=", "==") + semicolon + marker)
END
"$env/bin/pip" install --quiet -c "$env/bounds.txt" -e ".[dev,slurm]"
"$env/bin/phibench" doctor
# That test is about the exact versions of requirements.txt.
PATH="$env/bin:$PATH" pytest -n 2 --dist loadgroup -k "not test_the_lock" "$@"
