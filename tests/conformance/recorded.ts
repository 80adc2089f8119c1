/** A trace entry with only the fields that were recorded from Linux. */
export function asRecorded({ opcode, flags, params, buf_len, buf }) {
  return { opcode, flags, params, buf_len, ...buf !== undefined && { buf } };
}
