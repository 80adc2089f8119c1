/** All that a host can see of one PCI function: config space, registers, DMA and interrupts. */

/** The host's memory, as a function reaches it. */
export interface Memory {
  /** A view that the function may read and change; none unless all of the range exists. */
  at(address: number, length: number): Uint8Array | undefined;
}

/** The two memory regions. */
export const BAR = { REGISTERS: 0, MSIX: 3 } as const;

export const REGISTER_BYTES = 4;

/** No access throws, whatever its offset or value. */
export interface Bus {
  /** The 4 KiB of configuration space as they read now. Only `writeConfig` may change them. */
  config(): Uint8Array;
  writeConfig(offset: number, bytes: Uint8Array): void;
  /** A 32-bit register, by default of `BAR.REGISTERS`. */
  read(register: number, bar?: number): number;
  write(register: number, value: number, bar?: number): void;
  /**
   * Gives the function this memory, in place of any before. `signal` gets the data of each MSI-X
   * message, and may be called from inside an access.
   */
  attach(memory: Memory, signal: (data: number) => void): void;
}
