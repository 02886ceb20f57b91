const SKIES = ['sunny', 'cloudy', 'windy'];

export default { today: () => SKIES[new Date().getDate() % SKIES.length] };
