# Sourced by .ci/run: prepares Windows Node under Wine, below the folder in $tools.
export WINEPREFIX="$tools/wine" WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml=' LC_ALL=C.UTF-8
micromamba create -q -y -p "$tools/windows" --override-channels -c conda-forge --platform win-64 --no-deps nodejs=20
wineboot -i
winecfg -v win10
export WINDOWS_NODE="$tools/windows/node.exe"
