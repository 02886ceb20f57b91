export function moneyFormatter(currency) {
  return new Intl.NumberFormat('en', { style: 'currency', currency }).format;
}
