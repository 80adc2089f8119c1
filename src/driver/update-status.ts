import type { IcefsError } from "../base/errors.ts";

/** One of devlink's flash status notifications. */
export interface Progress {
  readonly message: string;
  readonly component?: string;
  readonly done?: number;
  readonly total?: number;
  readonly timeoutSeconds?: number;
}

/** The last update's progress, as devlink leaves it on a terminal, and how it ended. */
export class UpdateStatus {
  #lines: string[] = [];
  #lastLabel = "";

  get text(): string {
    return this.#lines.map((line) => `${line}\n`).join("");
  }

  begin(): void {
    this.#lines = [];
    this.#lastLabel = "";
  }

  progress({ message, component, done = 0, total }: Progress): void {
    const label = component ? `[${component}] ${message}` : message;
    if (label === this.#lastLabel) this.#lines.pop();
    this.#lastLabel = label;
    this.#lines.push(
      total ? `${label} ${String(Math.floor(done * 100 / total)).padStart(3)}%` : label,
    );
  }

  end(error?: IcefsError): void {
    this.#lines.push(error ? `failed: ${error.message}` : "ok");
  }
}
