//! The counting behind every budget, beside a plain model of it.

use std::pin::pin;

use futures_util::{FutureExt, future::join_all};
use proptest::prelude::*;

use crate::support::tools::seeded;
use shares::{LANE_LIMIT, Lack, Shares, Size};

// It is private to the crate, and depends on nothing else in it.
#[allow(dead_code)]
#[path = "../../../src/protocol/budget/shares.rs"]
mod shares;

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn exactly_what_fits_every_share_is_granted_and_all_of_it_comes_back(
        steps in prop::collection::vec((0..4_u8, 0..3_u8, 1..30_u32, any::<bool>()), 0..60),
        room in prop_oneof![Just(100_u32), 0..100_u32],
    ) {
        let (shares, mut held) = (Shares::new(Size::divided(100)), Vec::new());
        for (user, token, amount, gives_back) in steps {
            if gives_back && !held.is_empty() {
                held.remove(amount as usize % held.len());
            }
            let used = |depth: usize| {
                let own = held.iter().filter(|(who, _, _): &&([u8; 2], u32, _)| {
                    who[..depth] == [user, token][..depth]
                });
                own.map(|(_, amount, _)| amount).sum::<u32>() + amount
            };
            let fits = used(2) * 2 <= room && used(1) * 4 <= room * 3 && used(0) <= room;
            let taken = shares.take(&user.to_string(), &format!("{user}/{token}"), amount, room);
            prop_assert_eq!(taken.is_ok(), fits);
            held.extend(taken.map(|lease| ([user, token], amount, lease)));
        }
        held.clear();
        prop_assert_eq!(shares.depth(), 0);
        let all = ["a", "b"].map(|user| shares.take(user, user, 50, 100));
        prop_assert!(all.iter().all(Result::is_ok));
    }
}

#[test]
fn a_user_with_many_tokens_and_requests_delays_another_by_one_round() {
    let (shares, order) = (Shares::new(Size::in_turns(2)), std::sync::Mutex::new(Vec::new()));
    let request = async |user: &'static str, token: usize| {
        let _turn = shares.wait(user, &format!("{user}/{token}"), 1).await.unwrap();
        order.lock().unwrap().push(user);
        tokio::task::yield_now().await;
    };
    let first = [(); 2].map(|()| shares.take("first", "first", 1, 2).unwrap());
    let flood = (0..24).map(|nth| request("greedy", nth % 6));
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    runtime.block_on(async {
        let mut all = pin!(join_all(flood.chain([request("other", 0)])));
        assert!(all.as_mut().now_or_never().is_none());
        drop(first);
        all.await;
    });
    let order = order.into_inner().unwrap();
    assert!(order[..4].contains(&"other"), "{order:?}");
}

#[test]
fn a_caller_cannot_queue_without_end() {
    let shares = Shares::new(Size::in_turns(1));
    let _busy = shares.take("other", "other", 1, 1).unwrap();
    let mut waiting = Vec::from_iter((0..LANE_LIMIT).map(|_| Box::pin(shares.wait("a", "a", 1))));
    assert!(waiting.iter_mut().all(|request| request.now_or_never().is_none()));
    assert_eq!(shares.wait("a", "a", 1).now_or_never().unwrap().err(), Some(Lack::Queue));
}
