import { createContext, use } from 'react';
import type { Wired } from 'wirescope/core';
import type { spec } from './spec.ts';

export const Services = createContext<Wired<typeof spec> | undefined>(undefined);

export function useServices() {
  const services = use(Services);
  if (!services) throw new Error('Render this component inside <Services>.');
  return services;
}
