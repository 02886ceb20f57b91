/**
 * A form's fields clobber its members: with `<input name="after">`, `form.after` is that input. For a form, this
 * returns a Proxy with the original members, which must not be passed to DOM APIs. Other nodes are returned unchanged.
 */
export function bypassClobbering<T>(node: T): T {
  if (Object.prototype.toString.call(node) !== '[object HTMLFormElement]') return node;
  return new Proxy(Object.getPrototypeOf(node), {
    get(prototype, key) {
      const value = Reflect.get(prototype, key, node);
      return typeof value === 'function' ? value.bind(node) : value;
    },
    set: (prototype, key, value) => Reflect.set(prototype, key, value, node),
  });
}
