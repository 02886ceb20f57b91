// After changing src, run: npx wirescope annotate examples/annotations/src --out examples/annotations/specs
import wire from 'wirescope';
import kitchen from './specs/kitchen.js';

const app = await wire(kitchen);
await app.destroy();
