/** Around advice that answers a repeated call from memory. */
export class Cache {
  answers = new Map();

  remember(joinpoint) {
    const key = joinpoint.args.join();
    if (!this.answers.has(key)) this.answers.set(key, joinpoint.proceed());
    return this.answers.get(key);
  }
}
