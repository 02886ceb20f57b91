/** A rate limiter with a capacity of `burst` tokens, which gains one token every `intervalMs`. */
export class TokenBucket {
  readonly #burst: number;
  readonly #intervalMs: number;
  #tokenCount: number;
  #lastTime = 0;

  constructor(burst: number, intervalMs: number) {
    this.#tokenCount = this.#burst = burst;
    this.#intervalMs = intervalMs;
  }

  /** Takes a token at `time`, and returns whether one was available. */
  tryTake(time: number): boolean {
    this.#tokenCount = Math.min(this.#burst, this.#tokenCount + Math.max(0, time - this.#lastTime) / this.#intervalMs);
    this.#lastTime = time;
    if (this.#tokenCount < 1) return false;
    this.#tokenCount--;
    return true;
  }
}
