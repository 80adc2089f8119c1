import { address } from "./address.ts";
import { link } from "./link.ts";

export const PORT_FEATURES = [address, link];
