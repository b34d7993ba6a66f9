import { tmpdir } from 'node:os';
import { ROOT } from './cli';
import { testSettings } from './python';

// The folders are opened first, since the empty temp folder may hide them.
const SCRIPT = `set -e
exec 3<"$1" 4<"$2" 5<"$3"
mount -t tmpfs tmpfs "$0"
mkdir -p "$1" "$2" "$3"
mount --no-canonicalize --rbind /proc/self/fd/3 "$1"
mount --no-canonicalize --rbind -o ro /proc/self/fd/4 "$2"
mount --no-canonicalize --rbind -o ro /proc/self/fd/5 "$3"
cd "$1"
shift 3
exec "$@" 3<&- 4<&- 5<&-`;

/**
 * A command that runs as in a container. It has an empty temp folder, and so sees no scratch folder but this one. It
 * can only read the code and the cache. Linux only.
 */
export function onOwnDisk(folder: string, command: readonly string[]): [program: string, args: string[]] {
  const folders = [tmpdir(), folder, ROOT, testSettings().cache];
  return ['unshare', ['--map-root-user', '--mount', 'sh', '-c', SCRIPT, ...folders, ...command]];
}
