/** What the points have shown so far. Of each cause, only the point that stands for it keeps its run. */

import type { SetApart } from "../report/format.ts";
import type { Symptom } from "./judge.ts";
import type { Point } from "./points.ts";

export interface Entry {
  readonly point: Point;
  readonly seconds: number;
  readonly causes: readonly string[];
  /** Why it says nothing about the command. */
  readonly apart?: string;
  /** No other run was under way. */
  readonly wasAlone: boolean;
}

interface Cause {
  /** The first stands for it. */
  readonly points: readonly Point[];
  readonly symptom: Symptom;
}

export class Tally {
  /** In the order of the plan. */
  readonly #entries = new Map<Point, Entry | undefined>();
  readonly #examples = new Map<string, { point: Point; symptom: Symptom }>();

  get planned(): number {
    return this.#entries.size;
  }

  get entries(): Entry[] {
    return [...this.#entries.values()].filter((entry) => entry !== undefined);
  }

  get setApart(): SetApart[] {
    return this.entries.flatMap(({ point: { fail }, apart }) =>
      apart ? [{ fail, reason: apart }] : []
    );
  }

  plan(points: readonly Point[]): void {
    for (const point of points) this.#entries.set(point, undefined);
  }

  /** It takes the place of an earlier one for the same point. */
  add(entry: Omit<Entry, "causes">, symptoms: readonly Symptom[]): void {
    const { point } = entry;
    this.#entries.set(point, { ...entry, causes: symptoms.map(({ cause }) => cause) });
    for (const [cause, example] of this.#examples) {
      if (example.point === point) this.#examples.delete(cause);
    }
    if (symptoms.length === 0) return;
    const groups = this.#groups();
    for (const symptom of symptoms) {
      const isBest = groups.get(symptom.cause)![0].point === point;
      if (isBest) this.#examples.set(symptom.cause, { point, symptom });
    }
  }

  /** A point that is to stand for a cause, or was set apart for this `reason`, and has not run alone. */
  doubtful(reason?: string): Point | undefined {
    const best = [...this.#groups()].find(([cause, [{ point, wasAlone }]]) =>
      !wasAlone || this.#examples.get(cause)?.point !== point
    );
    const missed = this.entries.find(({ apart, wasAlone }) =>
      reason && apart === reason && !wasAlone
    );
    return (best?.[1][0] ?? missed)?.point;
  }

  causes(): Cause[] {
    return [...this.#groups()].flatMap(([cause, group]) => {
      const { symptom, point } = this.#examples.get(cause) ?? {};
      const others = group.map((entry) => entry.point).filter((other) => other !== point);
      return symptom && point ? [{ symptom, points: [point, ...others] }] : [];
    });
  }

  /** By cause, the points that show it, with the one that should stand for it first. */
  #groups(): Map<string, Entry[]> {
    const groups = new Map<string, Entry[]>();
    for (const entry of this.entries) {
      for (const cause of entry.causes) {
        if (!groups.get(cause)?.push(entry)) groups.set(cause, [entry]);
      }
    }
    for (const group of groups.values()) group.sort((a, b) => a.point.rank - b.point.rank);
    return groups;
  }
}
