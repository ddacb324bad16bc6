import type { Turn } from "../driver.js";
import type { Policy } from "../permissions.js";

/** What the driver tells its extension, as JSON in a variable. */
export interface Settings {
  server: Turn["server"];
  policy: Policy;
}

export const SETTINGS_VARIABLE = "TX_PI_SETTINGS";
/** How the result of a call that the extension has blocked begins. */
export const REFUSED = "Refused by tx: ";
