import { printable } from '../base/text';

export function warn(message: string): void {
  console.error(`warning: ${printable(message)}`);
}
