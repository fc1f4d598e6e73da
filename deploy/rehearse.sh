#!/usr/bin/env bash
# Follows docs/deployment.md on one Linux machine, with a network namespace for each node, and
# trains through a partition, a participant's restart and a coordinator's kill -9.
#
# Usage: deploy/rehearse.sh PATH_TO_RINGFED
# Needs iproute2, util-linux, mount, curl and jq, and either root or unprivileged user namespaces.
set -euo pipefail

if [[ $# -ne 1 || ! -x $1 ]]; then
    echo "usage: $0 PATH_TO_RINGFED" >&2
    exit 2
fi
ringfed=$(realpath "$1")
sample=$(realpath "$(dirname "$0")/../common/learning/sample")
PATH=$PATH:/usr/sbin:/sbin

# The rehearsal is the first process of namespaces of its own. However it ends, the kernel then
# removes every node, link and mount, and the machine's own network is never touched.
if [[ -z ${REHEARSAL_FOLDER:-} ]]; then
    for tool in ip unshare nsenter mount curl jq; do
        command -v "$tool" >/dev/null || { echo "$0 needs $tool" >&2; exit 2; }
    done
    isolate=(unshare --net --mount --pid --fork --kill-child)
    ((EUID == 0)) || isolate+=(--map-root-user)
    folder=$(mktemp -d)
    REHEARSAL_FOLDER=$folder "${isolate[@]}" "$BASH" "$0" "$ringfed" &
    rehearsal=$!
    trap 'kill -9 "$rehearsal" 2>/dev/null || true; rm -rf "$folder"' EXIT
    wait "$rehearsal"
    exit
fi
cd "$REHEARSAL_FOLDER"

readonly rounds=30 sites=(north south east west) journal=coordinator/out/rounds.jsonl
declare -A pid

say() { printf '%3d s  %s\n' "$SECONDS" "$*"; }

fail() {
    tail -n 15 ./*/log >&2 || true
    echo "The rehearsal failed: $*" >&2
    exit 1
}

# machine NAME ADDRESS...: a folder, and a namespace that is plugged into the bridge.
machine() {
    local name=$1 address
    mkdir "$name"
    ip netns add "$name"
    ip link add name "to-$name" master internet up type veth peer name eth0 netns "$name"
    on "$name" ip link set dev lo up
    on "$name" ip link set dev eth0 up
    for address in "${@:2}"; do
        case $address in
            *:*) on "$name" ip address add "$address/64" dev eth0 nodad ;;
            *) on "$name" ip address add "$address/24" dev eth0 ;;
        esac
    done
}

enter() { cd "$1" && exec nsenter --net="/run/netns/$1" "${@:2}"; }
on() { (enter "$@"); }

start() {
    local arguments
    case $1 in
        coordinator) arguments=(coordinator node --out out) ;;
        relay) arguments=(relay node --set relay.layer=symbol --set relay.delay=5ms) ;;
        *) arguments=(participant node --out out --set data.dir=data --partition --evaluate) ;;
    esac
    enter "$1" "$ringfed" "${arguments[@]}" --json >"$1/result" 2>>"$1/log" &
    pid[$1]=$!
}

crash() {
    local code=0
    kill -9 "${pid[$1]}"
    wait "${pid[$1]}" 2>/dev/null || code=$?
    ((code == 137 && $(committed) < rounds)) || fail "$1 was not killed in mid-run"
}

# await WHAT COMMAND...
await() {
    local deadline=$((SECONDS + 90))
    until "${@:2}" >/dev/null 2>&1; do
        ((SECONDS < deadline)) || fail "gave up waiting for $1"
        sleep 0.2
    done
}

committed() { jq -s 'last.rounds_completed // 0' "$journal" 2>/dev/null || echo 0; }

# await_round WHAT CONDITION: waits for a further committed round that meets a jq condition.
await_round() {
    local select="select(.rounds_completed > $(committed) and .abandoned == null)"
    await "$1" jq -es "any(.[] | $select; $2)" "$journal"
    say "$1 ($(committed) of $rounds committed)"
}

with_all() { await_round "$1" '.participants | length == 4'; }
without() { await_round "a round went on without $1" "any(.left_out[]; .name == \"$1\")"; }
has_ended() { ! kill -0 "${pid[$1]}"; }
state_digest() { jq -ers last.state_digest "$1/out/rounds.jsonl"; }
fingerprint() { "$ringfed" provision show "$1" --json | jq -r .fingerprint; }

mount -t tmpfs none /run
cat >hosts <<'END'
192.0.2.1    coordinator.example.org
192.0.2.2    fl.example.org
2001:db8::2  fl.example.org
END
mount --bind hosts /etc/hosts
ip link add name internet up type bridge
machine coordinator 192.0.2.1
machine relay 192.0.2.2 2001:db8::2
machine north 192.0.2.11
machine south 192.0.2.12
machine east 2001:db8::13
machine west 192.0.2.14 2001:db8::14

# West makes its own keys. The operator makes everybody else's.
on west "$ringfed" provision request west --out node >/dev/null
"$ringfed" provision --out federation --host coordinator.example.org --relay-host fl.example.org \
    --participants north,south,east --request west/node/west.request \
    --set data.name=mnist --set train.model=logreg --set train.epochs=1 \
    --set federation.rounds=$rounds --set federation.round_timeout=3s >/dev/null
for name in coordinator relay north south east; do mv "federation/$name" "$name/node"; done
cp federation/west.reply/* west/node/
[[ $(fingerprint west/node) == "$(fingerprint federation/operator)" ]] || fail "the rosters differ"
for site in "${sites[@]}"; do cp -r "$sample" "$site/data"; done
say "provisioned"

for name in "${sites[@]}" relay coordinator; do start "$name"; done
with_all "all four train; east has only IPv6"

ip link set dev to-south nomaster
say "south is cut off"
without south
on coordinator "$ringfed" status node
ip link set dev to-south master internet
with_all "south is back"

crash west
say "west was killed"
without west
start west
with_all "west is back"

crash coordinator
say "the coordinator was killed"
start coordinator
with_all "the coordinator has resumed"
for page in healthz metrics; do
    on coordinator curl --noproxy '*' -fsS "http://127.0.0.1:9464/$page" >$page || fail "no /$page"
done
grep -q '^ringfed_rounds_completed [1-9]' metrics || fail "/metrics shows no round"

for name in coordinator "${sites[@]}"; do
    await "$name to finish" has_ended "$name"
    wait "${pid[$name]}" || fail "$name ended with an error"
    jq -e ".rounds_completed == $rounds" "$name/result" >/dev/null || fail "$name stopped early"
done
kill "${pid[relay]}"
wait "${pid[relay]}" || fail "the relay did not stop cleanly"

jq -es "map(select(.abandoned == null).rounds_completed) == [range(1; $rounds + 1)]" "$journal" \
    >/dev/null || fail "a round was lost or counted twice"
for site in "${sites[@]}"; do
    cmp {north,"$site"}/out/model.safetensors || fail "$site has another model"
    digest=$(state_digest "$site") || fail "$site has no state digest"
    [[ $digest == "$(state_digest north)" ]] || fail "$site has another state"
done
jq -e '.accuracy > 0.8' east/result >/dev/null || fail "the model has not learnt"
say "all four hold the same model after $rounds rounds, of accuracy $(jq .accuracy east/result)"
