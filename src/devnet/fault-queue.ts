/** Injected faults, each of which strikes a number of times. */
export class FaultQueue<Fault extends { count?: number }> {
  #waiting: { fault: Fault; left: number }[] = [];

  add(fault: Fault): void {
    const left = fault.count ?? 1;
    if (left > 0) this.#waiting.push({ fault, left });
  }

  /** Uses up one strike of the first fault that matches. */
  take(matches: (fault: Fault) => boolean = () => true): Fault | undefined {
    const found = this.#waiting.find(({ fault }) => matches(fault));
    if (found && --found.left <= 0) this.#waiting = this.#waiting.filter((other) => other !== found);
    return found?.fault;
  }

  clear(): void {
    this.#waiting = [];
  }
}
