#!/bin/sh
# Runs `npm test` and `npm run test:slow` on another version of Node, which the `node` package supplies. Usage: on-node.sh 24
# It works in a fresh clone of HEAD, because a compiled addon belongs to one version.
set -eu
version=${1:?give a version of Node, such as 24}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

package=node-$(node -p 'process.platform === "darwin" && process.arch === "arm64" ? "bin-darwin" : process.platform')-$(node -p process.arch)
npm install --silent --prefix "$scratch/node" "$package@$version"
export npm_config_nodedir="$scratch/node/node_modules/$package"
export PATH="$npm_config_nodedir/bin:$PATH"

git clone --quiet "$(dirname "$0")/.." "$scratch/tx"
cd "$scratch/tx"
node --version
npm test
npm run test:slow
