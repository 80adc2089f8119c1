import { Driver } from "./driver.ts";
import { type FunctionOptions, PciFunction } from "./function.ts";

export { FIRST_IFINDEX, type Host } from "./function.ts";

/** A function that our driver binds to. */
export class PciDevice extends PciFunction<Driver> {
  constructor(options: FunctionOptions) {
    super(options, Driver.probe);
  }
}
