// Waiting and polling that end with the view that asked for them.

/**
 * @param {number} milliseconds
 * @param {AbortSignal} [signal]
 */
export async function pause(milliseconds, signal) {
  await new Promise((resolve) => setTimeout(resolve, milliseconds));
  signal?.throwIfAborted();
}

/**
 * Runs `step` now, and again after each pause until it returns false.
 * @param {number} milliseconds
 * @param {() => Promise<boolean | void>} step
 * @param {AbortSignal} [signal]
 */
export async function repeat(milliseconds, step, signal) {
  while ((await step()) !== false) {
    await pause(milliseconds, signal);
    // A forgotten tab costs the server nothing.
    while (document.hidden) await pause(250, signal);
  }
}

/**
 * Gives a function whose every call makes a new signal, and aborts the one before.
 * @param {AbortSignal} signal Aborts them all.
 */
export function latestOnly(signal) {
  let current = new AbortController();
  return () => {
    current.abort();
    current = new AbortController();
    return AbortSignal.any([signal, current.signal]);
  };
}

/**
 * Wraps `show` so that it is not called twice in a row with equal data.
 * @template T
 * @param {(data: T) => void} show
 * @returns {(data: T) => void}
 */
export function onlyChanges(show) {
  let last = "";
  return (data) => {
    const text = JSON.stringify(data);
    if (text !== last) show(data);
    last = text;
  };
}
