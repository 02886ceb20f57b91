import { useSyncExternalStore } from 'react';
import { useServices } from './services.ts';

export function Shop() {
  const { cart, prices } = useServices();
  const total = useSyncExternalStore(cart.subscribe, () => cart.total());
  return (
    <main>
      <h1>Tea shop</h1>
      {prices.items.map((item) => (
        <button key={item} type="button" onClick={() => cart.add(item)}>
          {item}
        </button>
      ))}
      <p>
        Total: <output>{total}</output>
      </p>
    </main>
  );
}
