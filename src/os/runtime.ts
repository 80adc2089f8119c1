/** False only for the library in Node, where `Deno` stands for `deno-in-node.ts`. */
export const IS_DENO = "Deno" in globalThis;
