// Runs one trial. If it stalls, Node ends with status 13 for the await that never settles.
const [name, count, seed] = process.argv.slice(2);
const { run } = await import(`./${name}.js`);
for (const line of await run(Number(count), Number(seed))) console.log(line);
