// Preloaded into each measured server, to report its CPU time and heap size over IPC.
const metrics = {
  cpu() {
    const { user, system } = process.cpuUsage();
    return user + system;
  },
  async heap() {
    for (let round = 0; round < 3; round++) {
      gc();
      await new Promise((resolve) => setTimeout(resolve, 50));
    }
    return process.memoryUsage().heapUsed;
  },
};

process.on('message', async (name) => process.send(await metrics[name]()));
process.on('disconnect', () => process.exit());
