export default { today: () => 'raining frogs' };
