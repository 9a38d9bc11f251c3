/**
 * A queue of faults, which are failures that a test has injected. Each fault triggers `count` times (once by default)
 * and is then removed.
 */
export class FaultQueue<Fault extends { count?: number }> {
  #waiting: { fault: Fault; left: number }[] = [];

  add(fault: Fault): void {
    const left = fault.count ?? 1;
    if (left > 0) this.#waiting.push({ fault, left });
  }

  /** Returns the first fault that matches, and decrements the number of times that the fault can still trigger. */
  take(matches: (fault: Fault) => boolean = () => true): Fault | undefined {
    const found = this.#waiting.find(({ fault }) => matches(fault));
    if (found && --found.left <= 0) this.#waiting = this.#waiting.filter((other) => other !== found);
    return found?.fault;
  }

  clear(): void {
    this.#waiting = [];
  }
}
