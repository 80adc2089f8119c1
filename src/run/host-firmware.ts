/** The host's own firmware folder, which no run may change. */

function realPath(path: string): string | undefined {
  try {
    return Deno.realPathSync(path);
  } catch {
    return undefined;
  }
}

/** Whether a `--firmware-path` is the host's /lib/firmware, or lies in it. */
export function isHostFirmware(folder: string): boolean {
  const host = realPath("/lib/firmware");
  return host !== undefined && `${realPath(folder)}/`.startsWith(`${host}/`);
}
