import { useState } from 'preact/hooks';
import type { Session } from '../store/session.js';
import type { AngularOffer as Offer } from '../transport.js';
import { Tabs } from '../widgets/controls.js';
import { Empty } from '../widgets/layout.js';
import { Prose } from '../widgets/text.js';
import { describeVersionMismatch } from './banners.js';

/** The empty state for an Angular app that has no agent. */
function AngularOffer({ offer, onInspect }: { offer: Offer; onInspect(): void }) {
  if (offer === 'production') {
    return (
      <Empty title="This is a production build of Angular">
        <p>
          Wirescope cannot inspect it, because a production build leaves out Angular's debugging hooks and shortens the
          names of classes.
        </p>
        <p>
          Open a development build, from <code>ng serve</code> or <code>ng build --configuration development</code>.
        </p>
      </Empty>
    );
  }
  return (
    <Empty title={offer === 'missed' ? 'Wirescope did not see Angular start' : 'This page runs Angular'}>
      {offer === 'missed' ? (
        <p>
          Try again, or call <code>inspect()</code> from <code>wirescope/angular</code> before the app bootstraps.
        </p>
      ) : (
        <p>Wirescope has to be there when the app starts. The app's code stays as it is.</p>
      )}
      <button type="button" class="button" onClick={onInspect}>
        Reload and inspect
      </button>
      <p>
        The browser adds Wirescope for one load only. So until you close DevTools, each reload of this app is followed
        by a second one that adds it again.
      </p>
    </Empty>
  );
}

const PACKAGE = '<tarball or git URL>';
const INSTALL_COMMAND = `npm install --save-dev ${PACKAGE}`;
const NODE_INSTRUCTIONS =
  'In Node, put `npx wirescope run --` before the command that starts the app, and open the address that it prints.';

interface Setup {
  install?: string;
  step: string;
  snippet: string;
  note: string;
}

const createInspectSetup = (entry: string): Setup => ({
  step: 'Pass your container to inspect(), before anything is resolved, and reload:',
  snippet: `import { inspect } from 'wirescope/${entry}';\ninspect(container);`,
  note: NODE_INSTRUCTIONS,
});

/** The setup instructions for each supported container. */
const SETUPS: Record<string, Setup> = {
  Angular: {
    step: 'Add this to main.ts, before the app bootstraps, and reload:',
    snippet: "import { inspect } from 'wirescope/angular';\ninspect();",
    note: 'Or change nothing: on a development build, such as that of `ng serve`, the extension offers "Reload and inspect" here. For an app in a frame of another origin, open the frame in a tab of its own.',
  },
  NestJS: {
    step: 'Start the app through Wirescope. Its code stays as it is:',
    snippet: 'npx wirescope run -- npm run start:dev',
    note: 'Open the address that it prints. A Node app serves a panel of its own, and does not show here.',
  },
  InversifyJS: createInspectSetup('inversify'),
  tsyringe: createInspectSetup('tsyringe'),
  awilix: createInspectSetup('awilix'),
  Wirescope: {
    install: `npm install ${PACKAGE}`,
    step: 'Add this to the app, before it wires anything, and reload:',
    snippet: "import { inspect } from 'wirescope/inspect';\ninspect();",
    note: `Where a script tag loads Wirescope, give the tag \`data-inspect\` instead. ${NODE_INSTRUCTIONS}`,
  },
};

/** Displays the setup instructions for the container that the user selects. */
function SetupGuide() {
  const [selectedName, setSelectedName] = useState('');
  const setup = SETUPS[selectedName];
  return (
    <>
      <p>Which container does the app use?</p>
      <Tabs label="Container" names={Object.keys(SETUPS)} selected={selectedName} onSelect={setSelectedName} quiet />
      {setup && (
        <>
          <p>
            Wirescope is not on npm yet. Install it from its repository's git URL, or from the tarball that{' '}
            <code>npm ci && npm pack</code> builds in a clone:
          </p>
          <pre>{setup.install ?? INSTALL_COMMAND}</pre>
          <p>{setup.step}</p>
          <pre>{setup.snippet}</pre>
          <p>
            <Prose text={setup.note} />
          </p>
        </>
      )}
      <p>
        For an app in a worker, the page also calls <code>inspectWorkers()</code>.
      </p>
    </>
  );
}

/** The empty state: explains why no app is connected, and how to connect one. */
export function NoApp({ session }: { session: Session }) {
  const mismatch = describeVersionMismatch(session);
  if (mismatch) {
    return (
      <Empty title={mismatch.title}>
        <p>{mismatch.text}</p>
      </Empty>
    );
  }
  const emptyState = session.emptyState.value;
  if (emptyState) {
    return (
      <Empty title={emptyState.title}>
        <p>{emptyState.text}</p>
      </Empty>
    );
  }
  if (session.fileSetting.value) {
    return (
      <Empty title="The browser keeps extensions out of this page">
        <p>A local file needs a setting. {session.fileSetting.value} Then reload the page.</p>
        <p>The browser's own pages cannot be inspected at all.</p>
      </Empty>
    );
  }
  const offer = session.angularOffer.value;
  // Takes precedence over "needs a reload", since this reload also loads the content script.
  if (offer) return <AngularOffer offer={offer} onInspect={() => session.transport.reloadAndInspect?.()} />;
  if (!session.isReachable.value) {
    return (
      <Empty title="This page needs a reload">
        <p>It was opened before the extension was installed or updated.</p>
        <button type="button" class="button" onClick={() => session.transport.reload()}>
          Reload the page
        </button>
      </Empty>
    );
  }
  return (
    <Empty title="Wirescope is not running on this page">
      <SetupGuide />
    </Empty>
  );
}
