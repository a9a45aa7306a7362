#!/usr/bin/env bash
# Install the project in a clean environment outside the checkout, and run the main job.
# Usage: tools/check_install.sh wheel|git [PYTHON]
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
extras=web # as in the README
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

"${2:-python3}" -m venv env
if [ "$1" = wheel ]; then
  env/bin/pip wheel --quiet --no-deps --wheel-dir dist "$project"
  wheel=$(echo dist/*.whl)
  env/bin/pip install --quiet "${wheel}[$extras]"
else
  env/bin/pip install --quiet "harqtail[$extras] @ git+file://$project"
fi

# Permissions do not stop root, so a file in place of each cache folder makes the install unwritable.
find env/lib/*/site-packages/harqtail -name __pycache__ -prune -exec sh -c 'rm -r "$1"; : >"$1"' _ {} \;
export XDG_CACHE_HOME=$work/cache

env/bin/harqtail dvp --plot curve.png >first.txt 2>first.err
env/bin/harqtail dvp >second.txt 2>second.err
grep -q 7.13e-4 first.txt
env/bin/harqtail example agv | grep -q five_qi
env/bin/harqtail example gnb.yml | grep -q cell_cfg
env/bin/python -c 'import harqtail._web.server'
grep -q Compiling first.err
cmp first.txt second.txt
test -s curve.png
test ! -s second.err
echo "The $1 install works on $(env/bin/python --version)."
