import { createContext } from 'preact';
import { useContext, useEffect, useMemo, useState } from 'preact/hooks';
import type { App } from '../store/app.js';
import type { Session } from '../store/session.js';
import { formatTime } from './text.js';

interface Inspected {
  session: Session;
  app: App;
}

export const InspectedContext = createContext<Inspected | undefined>(undefined);

/** Returns the session and the selected app. Views are mounted only while there is an app. */
export function useInspected(): Inspected {
  return useContext(InspectedContext) as Inspected;
}

/** Returns a function that formats a duration to the app's `clockResolution`. */
export function useDurationFormatter(): (milliseconds: number) => string {
  const { clockResolution } = useInspected().app.agentInfo;
  return (milliseconds) => formatTime(milliseconds, clockResolution);
}

const TICK_INTERVAL_MS = 500;

/** Returns the app's current time, and re-renders every `TICK_INTERVAL_MS` while `isTicking`. */
export function useNow(isTicking: boolean): number {
  const { app } = useInspected();
  const [ticks, setTicks] = useState(0);
  useEffect(() => {
    const timer =
      isTicking && app.connection ? setInterval(() => setTicks((count) => count + 1), TICK_INTERVAL_MS) : undefined;
    return () => clearInterval(timer);
  }, [isTicking]);
  return useMemo(() => app.now(), [ticks, isTicking, app]);
}
