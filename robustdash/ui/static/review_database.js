// The reviews that this browser keeps. They are in IndexedDB, since a long one would not fit in localStorage.
// Each is { review, file, stamp, decisions, changed, saved }, where `saved` is the text of a saved analysis.
// Users rely on these across releases, so the names here must stay as they are.

function openDatabase() {
  return new Promise((resolve, reject) => {
    const request = window.indexedDB.open("robustdash", 1);
    request.onupgradeneeded = () =>
      request.result.createObjectStore("reviews", { keyPath: "review" }).createIndex("file", "file");
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}

// Runs the request that `act` makes on the store of reviews, and gives its result once the transaction is
// complete.
async function transact(mode, act) {
  const database = await openDatabase();
  return new Promise((resolve, reject) => {
    const transaction = database.transaction("reviews", mode);
    const request = act(transaction.objectStore("reviews"));
    transaction.oncomplete = () => resolve(request.result);
    transaction.onabort = () => reject(transaction.error);
  }).finally(() => database.close());
}

export const keptReviews = {
  ofFile: (file) => transact("readonly", (reviews) => reviews.index("file").getAll(file)),
  put: (entry) => transact("readwrite", (reviews) => reviews.put(entry)),
  remove: (review) => transact("readwrite", (reviews) => reviews.delete(review)),
  removeAll: () => transact("readwrite", (reviews) => reviews.clear()),
};
