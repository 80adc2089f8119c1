/** The whole lines of a stream, without their ends. */
export async function* linesIn(stream: ReadableStream<Uint8Array>): AsyncGenerator<string, void> {
  const decoder = new TextDecoder();
  let partial = "";
  for await (const bytes of stream) {
    const [first, ...others] = decoder.decode(bytes, { stream: true }).split("\n");
    partial += first;
    for (const next of others) {
      yield partial;
      partial = next;
    }
  }
}
